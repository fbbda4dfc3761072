return take_item(args.taker)
