"""What the operator is shown of the signal itself. Nothing here steers the cursor."""
