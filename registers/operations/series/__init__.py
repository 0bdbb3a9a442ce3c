"""Line Loss Factors on their way in, a day's series at a time. `models/series.py` has the store."""
