"""What a run says, in terms that hold for every format."""
