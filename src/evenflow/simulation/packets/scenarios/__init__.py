"""What a packet run is made of (`model`), its TOML file (`reading`), and the shipped files."""
