"""What the stages share in getting from one of the tree's steps to the next."""
