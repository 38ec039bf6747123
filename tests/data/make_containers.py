"""Write containers of all kinds, and files that were never closed, with real ROOT.

PYTHONPATH=tests python tests/data/make_containers.py
"""

import os
from array import array

import ROOT
from make_files import HERE, filled

COLLECTIONS = "TList THashList TSortedList TObjArray TOrdCollection THashTable TBtree"


def kept(x):
    ROOT.SetOwnership(x, False)
    return x


def h(name):
    return kept(filled(name))


def containers():
    for name in [*COLLECTIONS.split(), "TQCommand"]:
        collection = kept(getattr(ROOT, name)())
        collection.Add(h("a"))
        collection.Add(h("b"))
        yield name, collection

    table = kept(ROOT.TMap())
    table.Add(kept(ROOT.TObjString("key")), h("a"))
    yield "map", table

    clones = kept(ROOT.TClonesArray("TH1D"))
    for i, name in enumerate("ab"):
        h(name).Copy(clones.ConstructedAt(i))
    yield "interleaved", clones
    clones.BypassStreamer(False)
    yield "clones", clones

    folder = kept(ROOT.TFolder("folder", ""))
    folder.Add(h("a"))
    folder.AddFolder("sub", "").Add(h("b"))
    yield "folder", folder

    canvas, fitted, stack = (
        kept(ROOT.TCanvas("page")),
        h("a"),
        kept(ROOT.THStack("s", "")),
    )
    canvas.Divide(2)
    canvas.cd(1)
    legend = kept(ROOT.TLegend())
    legend.AddEntry(later := h("b"), "written with the legend, and drawn after it")
    fitted.Fit("pol1", "Q")
    fitted.Draw()
    legend.Draw()
    later.Draw("same")
    canvas.cd(2)
    stack.Add(h("c"))
    stack.Draw()
    kept(ROOT.TLatex(0, 0, "text")).Draw()
    canvas.Update()
    yield "canvas", canvas

    plain, holding = kept(ROOT.TTree("plain", "")), kept(ROOT.TTree("holding", ""))
    plain.Branch("x", array("d", [0]), "x/D")
    holding.Branch("h", h("a"))
    yield from (("plain_tree", plain), ("tree", holding))
    yield "number", ROOT.TParameter["double"]("number", 1.5)


def kill_while_writing(name, *, save):
    """Leave a file as a killed job does. With `save`, its header is out of date."""
    if os.fork():
        os.wait()
        return
    file = ROOT.TFile(f"{HERE / name}?reproducible={name}", "RECREATE")
    if save is not None:
        file.WriteTObject(filled("first", counts=[1, 2, 3, 400]))
        inner = file.mkdir("dir")
        inner.WriteTObject(filled("early"))
        if save:
            file.Write()
        inner.mkdir("sub").WriteTObject(filled("late"))
        file.WriteTObject(filled("first"))
        file.WriteTObject(filled("last", counts=[1, 2, 3, 400]))
        file.WriteTObject(filled("last"), "last", "WriteDelete")  # which leaves a gap
    file.Flush()
    os._exit(0)


if __name__ == "__main__":
    ROOT.gROOT.SetBatch()
    ROOT.TH1.AddDirectory(False)
    kill_while_writing("unclosed.root", save=False)
    kill_while_writing("unclosed_saved.root", save=True)
    kill_while_writing("unclosed_empty.root", save=None)
    path = HERE / "containers.root?reproducible=containers.root"
    with ROOT.TFile(str(path), "RECREATE") as output:
        for key, item in containers():
            output.WriteTObject(item, key)
    os._exit(0)  # the containers share objects, which ROOT would delete twice
