"""What the changes stand out from: seasons and a steady trend."""
