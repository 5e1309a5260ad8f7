"""Cells from CSV and XLSX, and the one reader of tables of times."""
