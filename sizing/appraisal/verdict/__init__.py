"""The verdict as data: what is best, why the other parts are not bought, and what that rests on."""
