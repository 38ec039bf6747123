"""Open ROOT files and find the objects in them. What those mean is for `_sources` to say.

`opening` and `remote` get at the bytes, `keys` lists a directory, `containers` lists a
collection or a canvas, `stored` loads one object, and `walk` puts it all together.
"""
