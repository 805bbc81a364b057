"""From a site's geometry and live states to ETCS packets and balise telegrams. No I/O."""
