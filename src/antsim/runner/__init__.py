"""Running a job: its work units, and the ways to hand them out."""
