"""What a design must do besides pay: last power cuts, or supply a site that has no grid."""
