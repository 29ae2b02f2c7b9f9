"""The global system as a sum of terms, Newton's method, and incrementation."""
