"""What-ifs: one workbook calculated for many sets of inputs."""
