"""Made-up suppliers and customers, played through the real code."""
