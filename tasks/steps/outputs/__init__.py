"""What follows a run or a close: Parquet files, reports, and the copy in the team's database."""
