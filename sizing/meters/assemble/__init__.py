"""Step 4: join the registers of all files into channels on one grid."""
