"""What a policy will risk and cost, worked out before any testing is done."""
