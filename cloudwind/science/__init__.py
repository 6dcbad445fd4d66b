"""The formulas: numpy in, numpy out. Import the module that you need, such as `cloudwind.science.tower_qc`."""
