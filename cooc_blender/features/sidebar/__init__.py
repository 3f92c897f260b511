"""The sidebar's header, with its menu of materials, and the Looks tab."""
