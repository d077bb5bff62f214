"""What a run leaves behind: its folder, its checkpoint, its plots and its report. Internal."""
