"""The files, the workbook and the page of a schedule."""
