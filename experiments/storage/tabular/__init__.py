"""Reading results from CSV files and workbooks, as we and other people lay them out."""
