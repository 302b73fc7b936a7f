# yaml-language-server: $schema=../../schemas/pdf.json
fqdn: localhost # Kamailio resolves this name
admin: { listen: 192.0.2.1:8081 }
gq: { tokenLookup: true } # only "sblp-gate sgsn" needs this and the admin API
