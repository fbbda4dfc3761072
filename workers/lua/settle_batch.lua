-- Returns 1 while the batch has more to settle, and is then run again.
return settle_batch(args.id)
