"""What the commands share: flags, exit statuses, console output and the results folder."""
