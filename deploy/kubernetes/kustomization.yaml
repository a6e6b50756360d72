# Three replicas of the gateway. They need a Redis with maxmemory-policy noeviction, and a proxy from ../recipes.
# See docs/tested.md before you rely on this.
#
#   1. Build the Dockerfile, push the image, and name it under `images`.
#   2. Put your details into stagedoor.yaml.
#   3. kubectl create namespace stagedoor
#      kubectl -n stagedoor create secret generic stagedoor \
#        --from-file=secret-key --from-file=store-url --from-file=am-admin-password --from-file=am-client-secret
#      secret-key holds the output of `openssl rand -hex 32`, and store-url one such as rediss://:PASSWORD@HOST:6379/0.
#   4. Label the namespace of each proxy that calls the gateway, and Prometheus's:
#      kubectl label namespace ingress-nginx stagedoor-proxy=true
#      kubectl label namespace monitoring stagedoor-metrics=true
#   5. kubectl apply -k .

apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: stagedoor
resources: [deployment.yaml, service.yaml, disruption-budget.yaml, network-policy.yaml]
images:
  - {name: stagedoor, newName: registry.example.com/stagedoor, newTag: CHANGE-ME}
# Its name changes with its content, so an edit replaces the replicas one at a time.
configMapGenerator:
  - {name: stagedoor, files: [stagedoor.yaml]}
