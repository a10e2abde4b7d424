# From the repository's root; docs/deploy.md has the rest:
#   kubectl apply --filename deploy/kubernetes/storage.yaml
#   kubectl apply --kustomize deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: faircrawl

# storage.yaml is left out, so that `kubectl delete --kustomize` cannot delete a dump.
resources:
  - kubernetes/redis.yaml
  - kubernetes/graph.yaml # Only the rehearsal needs it.
  - kubernetes/crawl.yaml
  - kubernetes/workers.yaml
  - kubernetes/reader.yaml

images:
  - name: faircrawl
    newName: registry.example.org/faircrawl # Where you pushed the image.
    newTag: 0.1.0

configMapGenerator:
  - name: redis
    files: [redis.conf]
  - name: crawl
    files: [crawl.toml]

secretGenerator:
  - name: faircrawl
    envs: [.env]
