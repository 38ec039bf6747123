"""What release 51aae03 gave, and what its users have stored."""
