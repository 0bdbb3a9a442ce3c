"""The Code's arithmetic: frames in, frames out. No Django, no I/O and no clock."""
