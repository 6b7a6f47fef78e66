"""proforma.xlsx: a result's money by year, as formulas that a reader can follow and change."""

FILE = "proforma.xlsx"
