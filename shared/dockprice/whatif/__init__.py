"""What-ifs: a scenario as it is and as changed, on the same random draws."""
