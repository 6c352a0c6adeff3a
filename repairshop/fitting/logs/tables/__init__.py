"""From a text file, a workbook or Python data to named columns of cells."""
