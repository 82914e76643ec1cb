"""From rows with instants to periods with a mean power, and the gaps between them."""
