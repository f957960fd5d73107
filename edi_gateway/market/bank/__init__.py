"""The bank's side of paying suppliers: releases, returns and rejections, and what left before a restore."""
