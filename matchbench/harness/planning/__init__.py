"""What `plan` computes and stores: the tests, their scores beside rivals, and what they mean for each pair."""
