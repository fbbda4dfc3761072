"""The one battery model, its controllers, and the perfect-foresight solver."""
