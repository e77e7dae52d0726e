"""The files, the workbook and the page of a schedule."""

# Not every schedule writes these. Those of an earlier run must not stay, where they could be taken for its
# own.
ERP_FILES = ("erp/update.csv", "erp/update_moves.csv", "erp/by_hand.csv", "erp/README.txt")
OPTIONAL_FILES = (*ERP_FILES, "gains.csv", "learned/vendors.csv", "learned/delivery_shifts.csv")
