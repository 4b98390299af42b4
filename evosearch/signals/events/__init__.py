"""From the events and labels of a recording to labelled stretches of signal."""
