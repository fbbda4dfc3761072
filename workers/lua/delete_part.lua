drop_part(args.record, args.name)
