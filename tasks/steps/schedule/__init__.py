"""What an unattended run has to do, and to tell people."""
