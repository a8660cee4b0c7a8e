"""One model of a family, assembled from inheritance, penetrance, a background and ascertainment. Internal."""
