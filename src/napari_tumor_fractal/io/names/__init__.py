"""What the names of files say about wells, times, slices and channels. No file is opened here."""
