"""Reading and writing image files and archives, and finding a photo's other maps."""
