"""Job files: reading and checking them, and running the jobs that need neither bpy nor torch."""
