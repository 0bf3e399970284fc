"""What the periodic, selective and integrated policies share: the plant month by month."""
