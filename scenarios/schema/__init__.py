"""What a scenario may say, and how a slip is explained."""
