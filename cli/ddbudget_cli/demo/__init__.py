"""What `ddbudget demo` plays and prints. The one part of the product that uses the sandbox."""
