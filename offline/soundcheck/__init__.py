"""The sound check from files: which sound is whose solo, and teaching a venue from them."""
