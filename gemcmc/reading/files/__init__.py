"""From bytes, a workbook or a DataFrame to a table of cells."""
