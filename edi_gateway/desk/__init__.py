"""What a coordinator looks at: views that read across the other packages. None writes, and none holds a rule."""
