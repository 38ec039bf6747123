"""What one would do with ROOT: python root_check.py REFERENCE FILE..."""

import sys

import ROOT

ROOT.gErrorIgnoreLevel = ROOT.kFatal
ROOT.TH1.AddDirectory(False)
with ROOT.TFile(sys.argv[1]) as file:
    reference = {key.GetName(): key.ReadObj() for key in file.GetListOfKeys()}
for path in sys.argv[2:]:
    with ROOT.TFile(path) as file:
        keys = file.GetListOfKeys()
        print(
            path, min(x.ReadObj().Chi2Test(reference[x.GetName()], "WW") for x in keys)
        )
